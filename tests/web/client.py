"""What the page's script does, without a browser."""

import base64
import http.client
import json
import time
from contextlib import closing, suppress
from urllib.parse import urlsplit

PATIENCE = 45  # s, which only a failing test uses up


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result


def upload(path, name=None):
    return {"certificate": base64.b64encode(path.read_bytes()).decode(), "certificate_name": name or path.name}


class Client:
    def __init__(self, address, thread=None, exit_codes=None):
        self.url, self.thread, self.exit_codes = urlsplit(address), thread, exit_codes
        self.parts, self.version, self.answered = {}, 0, 0

    def request(self, path, body=None, query=None, headers=None):
        with closing(http.client.HTTPConnection(self.url.netloc, timeout=PATIENCE)) as connection:
            target = f"{path}?{self.url.query if query is None else query}"
            connection.request("GET" if body is None else "POST", target, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read()

    def look(self):
        news = json.loads(self.request(f"/news/{self.version}")[1])
        self.version = news["version"]
        self.parts |= news["parts"]
        return self.parts

    def prompt(self):
        """The next prompt that can be answered."""

        def new_prompt():
            prompt = self.look().get("prompt")
            is_new = prompt and prompt["question"] > self.answered
            return is_new and (prompt["choices"] or prompt["controls"] or "ended" in self.parts) and prompt

        return eventually(new_prompt)

    def labels(self):
        return [choice["label"] for choice in self.prompt()["choices"]]

    def send(self, question, key="", **fields):
        return self.request("/reply", json.dumps({"question": question, "key": key, "fields": fields}))[0]

    def press(self, key="", **fields):
        """Answers, and returns the prompt that follows."""
        self.answered = self.prompt()["question"]
        assert self.send(self.answered, key, **fields) == 204, self.parts["prompt"]
        return self.prompt()

    def name_device(self, name):
        """Sends the name again if the prompt was outdated meanwhile, as the page tells its operator to."""
        while True:
            self.answered = self.prompt()["question"]
            if self.send(self.answered, "device", name=name) != 409:
                return self.prompt()

    def wish(self, key, **fields):
        assert self.request("/wish", json.dumps({"key": key, "fields": fields}))[0] == 204

    def looks(self, outcome):
        """What the live trace says of the connection, once that has this outcome."""

        def sentence():
            looks = (self.look().get("live") or {}).get("looks")
            return looks and looks["outcome"] == outcome and looks["sentence"]

        return eventually(sentence)

    def press_until(self, heading):
        while not self.prompt()["heading"].startswith(heading):
            self.press()
        return self.prompt()

    def live(self, state):
        """The text of the live trace, once it has this state. One that is off brings a new prompt, a moment later."""
        if state == "off":
            eventually(lambda: "start-live" in self.look().get("prompt", {}).get("controls", ()))
        return eventually(lambda: (live := self.look().get("live")) and live["state"] == state and live["text"])

    def quit(self):
        """Returns the program's exit code."""
        if self.thread.is_alive():
            with suppress(OSError, http.client.HTTPException):
                self.request("/quit", "")
                eventually(lambda: "ended" in self.look())
        self.thread.join(PATIENCE)
        return self.exit_codes[0]

"""Changes that the user makes at the analyser, between commands."""


def change(user):
    bench, random = user.bench, user.random
    number = bench.active if user.maybe(0.8) else random.choice(list(bench.channels))
    weights = {
        lambda: bench.shift_level(number, -10): 3,
        lambda: bench.shift_level(number, 5): 1,
        lambda: bench.lower_port(number, random.choice(bench.ports)): 1,
        lambda: bench.set_slope(number, random.choice([0, 0, -1, 1])): 0.7,
        lambda: bench.attenuate(number, random): 1.5,
        lambda: bench.add_booster(random): 0.3,
        lambda: bench.activate(random.choice(list(bench.channels))): 1.5,
        lambda: bench.hold(number): 0.7,
        lambda: bench.retune(number, random): 0.5,
        bench.switch_rf: 1,
    }
    random.choices(list(weights), list(weights.values()))[0]()

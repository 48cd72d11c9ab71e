site_name: nvna-cal
site_dir: build/site
use_directory_urls: false  # so that the pages open from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
  navigation_depth: 3

extra_css:
  - site.css

hooks:
  - scripts/_site.py

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., build/api]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/_docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - For the operator:
      - bench-page.md
      - still-good.md
      - glossary.md
      - first-calibration.md
      - measuring.md
      - push.md
  - Setting up a bench:
      - connecting.md
      - first-hardware.md
      - kits.md
      - electronic-units.md
      - recipes.md
      - instruments.md
      - keysight.md
      - rohde-schwarz.md
      - librevna.md
  - For the metrologist:
      - uncertainty.md
      - record.md
      - detection.md
      - maths.md
  - For the script author:
      - automation.md
      - files.md
      - other-calibrations.md
      - simulator.md
      - changelog.md
  - For the amplifier engineer:
      - power-sweeps.md
      - absolute.md
      - probe-tips.md
  - Reference:
      - commands.md
      - findings.md
      - api/solving.md
      - api/bench.md
      - api/results.md
      - api/drivers.md
      - api/simulators.md
  - For the developer:
      - architecture.md
      - performance.md

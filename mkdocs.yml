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
  - At the bench:
      - first-calibration.md
      - bench-page.md
      - measuring.md
      - kits.md
      - push.md
      - recipes.md
      - findings.md
      - uncertainty.md
      - record.md
  - Beyond S-parameters:
      - electronic-units.md
      - absolute.md
      - power-sweeps.md
      - probe-tips.md
  - Instruments:
      - first-hardware.md
      - connecting.md
      - instruments.md
      - keysight.md
      - rohde-schwarz.md
      - librevna.md
  - Scripts and files:
      - automation.md
      - other-calibrations.md
      - files.md
      - simulator.md
  - API reference:
      - api/solving.md
      - api/bench.md
      - api/results.md
      - api/drivers.md
      - api/simulators.md
  - Background:
      - maths.md
      - detection.md
      - performance.md
      - architecture.md
      - changelog.md

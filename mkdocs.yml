site_name: streamdecomp
strict: true
theme: readthedocs
exclude_docs: "*.py"

nav:
  - index.md
  - tutorial.md
  - How to:
      - kinds.md
      - alarms.md
      - drivers.md
      - live.md
      - service.md
      - sensors.md
      - spark.md
      - river.md
      - evaluation.md
      - estimators.md
      - classical.md
  - Explanation:
      - method.md
      - benchmarks.md
      - timings.md
      - architecture.md
  - Reference:
      - options.md
      - cli.md
      - input.md
      - state.md
      - api.md

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/doctests.py]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: false
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

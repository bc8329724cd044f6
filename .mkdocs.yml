site_name: symdemog
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - tutorial.md
  - Manual:
      - page.md
      - command-line.md
      - notation.md
      - flows-and-maps.md
      - systems.md
      - changing-variables.md
      - outcomes.md
      - tasks.md
      - demography.md
      - chance.md
      - diffusion.md
      - checking.md
      - marking.md
      - documents.md
      - exam-sheets.md
      - file-formats.md
      - tables.md
      - results.md
      - limits.md
  - Interface: [api.md, reference.md]
  - Development: [contributing.md, architecture.md, measurements.md]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: false
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_overloads: false
            show_source: false

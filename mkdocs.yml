site_name: bayes_hc
site_description: How fast does something spread on a known network, and how sure can we be?
site_dir: build/manual
use_directory_urls: false  # so that the pages open straight from the folder
strict: true
exclude_docs: |
  hooks/
  howto/*/fit/
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [manual.css]
hooks: [docs/hooks/repository.py]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/arguments.py]
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_attribute_values: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start here: index.md
  - How-tos:
      - A line list: howto/line-list.md
      - Household onsets: howto/households.md
      - Weekly swabs: howto/swabs.md
      - Machine logs: howto/machines.md
      - Adoption dates: howto/adoption.md
  - Your files:
      - Logs: input.md
      - Networks: networks.md
      - Formats and dates: formats.md
      - Inspecting: inspect.md
      - Doubts: doubts.md
  - What can happen:
      - Models: models.md
      - Groups and many outbreaks: populations.md
      - Covariates: covariates.md
  - What was seen:
      - Unseen changes: unseen.md
      - Snapshots: snapshots.md
  - What follows:
      - Methods and warnings: methods.md
      - Checking: checking.md
      - Forecasts: forecasts.md
  - Tutorials:
      - notebooks/README.md
  - Reference:
      - Interface: interface.md
      - Python API: api.md
      - Glossary: glossary.md
      - Mathematics: mathematics.md
      - Holding classes: classes.md
      - Studies: studies.md
      - Planning a study: planning.md
  - The project:
      - Overview: overview.md
      - Other tools: alternatives.md
      - The paper repeated: results.md
      - Validation: validation.md
      - Speed: speed.md
      - Development: development.md

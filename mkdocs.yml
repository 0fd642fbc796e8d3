site_name: cardiofeat
site_description: Beats, heart-rate variability, breathing and shock advice from real recordings.
copyright: MIT licence. Research software, not a medical device.
use_directory_urls: false

theme:
  name: material
  font: false
  palette: {primary: white, accent: blue}
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

hooks: [scripts/api_reference.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types stand in the signatures, and one entry may describe several parameters.
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - getting-started.md
  - gallery.md
  - Guides:
      - guide/files.md
      - guide/carts.md
      - guide/recordings.md
      - guide/beats.md
      - guide/cleaning.md
      - guide/hrv.md
      - guide/migrating.md
      - guide/report.md
      - guide/study.md
      - guide/review.md
      - guide/cohort.md
      - guide/breathing.md
      - guide/radar.md
      - guide/shock.md
      - guide/classify.md
      - guide/paf.md
      - guide/export.md
      - guide/datasets.md
      - guide/simulate.md
  - Accuracy and speed:
      - accuracy/beats.md
      - accuracy/rmssd.md
      - accuracy/hrv.md
      - accuracy/breathing.md
      - accuracy/radar.md
      - accuracy/shock.md
      - accuracy/embedded.md
      - accuracy/paf.md
  - Reference:
      - reference/features.md
      - reference/shock-features.md
      - reference/api.md
      - reference/command-line.md
      - reference/formats.md
      - reference/notices.md
      - reference/saved-analysis.md
      - reference/model-format.md
  - limits.md
  - architecture.md

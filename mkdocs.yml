# The manual as a site: ./dev docs
site_name: wrfpost
site_description: Wind-farm wake losses from WRF
site_dir: build/site
use_directory_urls: false # so that it opens from a folder, with no server
strict: true
hooks: [docs/_site/hooks.py]
exclude_docs: |
  /_site/*.py
  /_site/__pycache__
not_in_nav: /files/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false # The site needs no network.
  palette: {primary: blue grey, accent: teal}
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [_site/site.css]
extra: {generator: false}
markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - gallery.md
      - notebook.md
      - examples.md
      - glossary.md
  - Prepare WRF runs:
      - layouts.md
      - spacing.md
      - flow-cases.md
      - Case files: cases.md
      - jobs.md
      - check.md
      - ewp.md
  - Analyse WRF runs:
      - runs.md
      - study-file.md
      - results.md
      - figures.md
      - export.md
      - hpc.md
      - emulator.md
  - Measured wind:
      - wind-files.md
      - validation.md
      - resource.md
  - Reference:
      - command-line.md
      - python.md
      - columns.md
      - Methods: methods.md
      - Atmosphere: atmosphere.md
      - The papers: papers.md
      - limits.md
      - evidence.md
      - Architecture: architecture.md

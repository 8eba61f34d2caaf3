site_name: django-scim-provisioning
strict: true
use_directory_urls: false

theme:
  name: material
  font: false # Or each page would load fonts from Google.
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

plugins: [search]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorials:
      - tutorials/entra.md
      - tutorials/customers.md
      - tutorials/django-scim2.md
  - Add it to a site:
      - install.md
      - doctor.md
      - compatibility.md
      - migrating.md
      - sign-on.md
      - tenants.md
      - members.md
      - portal.md
      - extending.md
      - events.md
      - custom-resources.md
      - upgrading.md
      - uninstalling.md
  - Run it:
      - providers.md
      - console.md
      - troubleshooting.md
  - Look it up:
      - glossary.md
      - security.md
      - settings.md
      - api.md
      - reference.md
      - iam.md
      - performance.md

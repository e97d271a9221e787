# Test everything, build the website and the PDF, and publish main on GitHub Pages.
# To publish, set Pages > Source to "GitHub Actions" in the repository's settings.
name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run is written for Debian, where Chromium is no snap
    timeout-minutes: 45
    permissions:
      contents: read
      pages: read # to ask for the site's address
    outputs:
      site: ${{ steps.pages.outputs.base_url }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # .ci/try-wheel refuses a shallow clone
          persist-credentials: false
      - name: Let git read a checkout that the container's user does not own
        run: git config --global --add safe.directory '*'
      - id: pages
        if: github.ref == 'refs/heads/main'
        uses: actions/configure-pages@v6
        continue-on-error: true # it fails while Pages is off
      - if: steps.pages.outcome == 'failure'
        run: echo '::notice::Pages is off, so the site is built but not published. To turn it on, set Settings > Pages > Source to GitHub Actions.'
      - run: .ci/run
        env: # for the website that it builds
          SITE_URL: ${{ steps.pages.outputs.base_url }}
          REPO_URL: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # Nothing waits for this job, since a new release of any library can break it.
  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: .ci/try-conda

  deploy:
    if: github.ref == 'refs/heads/main' && needs.build.outputs.site != ''
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5

  # The notebooks that Colab and Binder open install the package from the site, so it comes first.
  notebooks:
    needs: deploy
    runs-on: ubuntu-latest
    concurrency: notebooks
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v8
        with:
          name: github-pages
          path: _build
      - run: tar --extract --file _build/artifact.tar --directory _build
      - run: .ci/push-notebooks _build

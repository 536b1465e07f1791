name: Systems

on: [push, pull_request]

permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python tools/run
      - run: pip install .
      # A runner may have no OpenGL. NumPy then renders, and this says so.
      - run: texsynth info
      - name: The README's commands and code
        shell: python
        env:
          PYTHONPATH: tools
        run: |
          import pathlib, tempfile, doc_blocks
          assert doc_blocks.run_page(pathlib.Path("README.md"), pathlib.Path(tempfile.mkdtemp()))
      # The tests need OpenGL, and only Linux can install a software driver.
      - if: runner.os == 'Linux'
        run: python tools/test

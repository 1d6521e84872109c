name: Installers

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress
      - name: Freeze, self-test and pack
        run: python packaging/bootstrap.py build

      - name: Install, test and remove the .deb
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y ./dist/riserscope_*.deb
          riserscope self-test
          sudo apt-get purge -y riserscope
          test ! -e /opt/riserscope
      - name: Install, test and remove the Windows program
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\RiserScope"
          Start-Process (Get-Item dist\*-setup.exe).FullName -ArgumentList /S -Wait
          & "$folder\riserscope.exe" self-test
          if ($LASTEXITCODE) { throw "The self-test failed." }
          Set-Content "$folder\mine.txt" "A user's file."
          Start-Process "$folder\uninstall.exe" -ArgumentList /S -Wait
          if (Test-Path "$folder\riserscope.exe") { throw "The program is still there." }
          if (-not (Test-Path "$folder\mine.txt")) { throw "A user's file was removed." }
      - name: Test the bundle from its disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image" -nobrowse
          "$RUNNER_TEMP/image/RiserScope.app/Contents/MacOS/riserscope" self-test
          hdiutil detach "$RUNNER_TEMP/image"

      - uses: actions/upload-artifact@v4
        with:
          name: riserscope-${{ runner.os }}
          if-no-files-found: error
          path: |
            dist/*.deb
            dist/*.tar.gz
            dist/*.zip
            dist/*-setup.exe
            dist/*.dmg

# The same checks as .ci/run, with the tools of the project's own .venv.
repos:
  - repo: local
    hooks:
      - id: check
        name: ruff, mypy and the directions of imports
        entry: python3 scripts/dev.py check
        language: system
        types: [python]
        pass_filenames: false

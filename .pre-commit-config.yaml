# The hooks call CI's own scripts, so both use the versions that pyproject.toml states.
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: scripts/lint
        language: script
        types_or: [python, toml]
        pass_filenames: false
        stages: [pre-commit]
      - id: quick-tests
        name: quick tests
        entry: scripts/test --quick -q
        language: script
        pass_filenames: false
        stages: [pre-push]

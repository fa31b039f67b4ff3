import json

import pytest

import incmedians as im


@pytest.fixture
def read(tmp_path):
    """`incmedians.read`, given the files' contents: bytes, text, or what JSON holds."""

    def saved(name, content):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def read(content, **options):
        sides = {name: saved(name, options[name]) for name in {"demand", "sites", "existing_file"} & options.keys()}
        return im.read(saved("input", content), **options | sides)

    return read

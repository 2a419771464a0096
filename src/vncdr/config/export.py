"""Print the config's JSON Schema, for editors: `make schema`."""

import json

from vncdr.config.schema import Config


def schema_text() -> str:
    return json.dumps(Config.model_json_schema(), indent=1)


if __name__ == "__main__":
    print(schema_text())

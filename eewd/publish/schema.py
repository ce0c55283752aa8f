"""`python -m eewd.publish.schema` prints the JSON Schema of what is published."""

import sys

from eewd.formats.schema import schema_text

if __name__ == "__main__":
    sys.stdout.buffer.write(schema_text().encode())

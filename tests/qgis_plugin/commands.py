"""Run geogis's command once for each line of words, so that its libraries are loaded only once."""

import json
import sys

from geogis.cli import geogis as command
from tests.blank_pictures import blank

pictures = blank()
for line in sys.stdin:
    try:
        command(json.loads(line), prog_name="geogis")
    except SystemExit as ending:
        print(f"\0{ending.code}", flush=True)

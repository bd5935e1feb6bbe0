from pathlib import Path

from tests.known_answers import spec_path

HARVEST = Path(__file__).with_name("harvest.py")
SMOKING = spec_path("smoking")

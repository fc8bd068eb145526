"""Reads a Matrix Market file with SciPy, and prints its rows as JSON."""

import json
import sys

from scipy.io import mmread

print(json.dumps(mmread(sys.argv[1]).toarray().tolist()))

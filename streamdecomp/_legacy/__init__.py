"""All that is needed to open what earlier releases saved, and nothing else.

Importing this package is enough: it adds the migrations, and the modules that old pickles name.
"""

from streamdecomp._legacy import pickles, records, runs

__all__ = ["pickles", "records", "runs"]

"""The compiled engine. It knows no model: `tables` describes what it is given to run."""

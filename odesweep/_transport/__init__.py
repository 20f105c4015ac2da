"""Calls to the engine, in a process beside Python or in the browser."""

"""Measurements that are too long, or too dependent on the machine, to be tests."""

from worker.cores import use_one_thread

use_one_thread()

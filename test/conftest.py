import logging

import pytest
from hypothesis import settings

from ped_intent.compute.process import tune_process

tune_process()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives its exit code, standard output and standard error."""
    from ped_intent.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        code = main([str(each) for each in arguments])
        return code, *capsys.readouterr()

    yield run
    log = logging.getLogger("ped_intent")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)

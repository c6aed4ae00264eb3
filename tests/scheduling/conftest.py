import os
import uuid

import pytest
import sqlalchemy


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/db"


@pytest.fixture
def postgresql():
    if not (server := os.environ.get("GLOWWORM_TEST_POSTGRES")):
        pytest.skip("set GLOWWORM_TEST_POSTGRES to the URL of a PostgreSQL server")
    name = f"tune_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(sqlalchemy.text(f"CREATE DATABASE {name}"))
    engine.dispose()
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    return request.getfixturevalue(request.param)

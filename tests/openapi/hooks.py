"""Signs each of schemathesis's cases in as a new admin, since many of them end their session."""

import os
import sqlite3
import uuid
from contextlib import closing

import requests
import schemathesis


@schemathesis.auth(refresh_interval=None)
class NewUser:
    def get(self, case: schemathesis.Case, context: schemathesis.AuthContext) -> str:
        user = {"name": "Ada", "email": f"{uuid.uuid4()}@example.com", "password": "plum-harbour-41-kite"}
        answer = requests.post(f"{os.environ['ORIGIN']}/auth/register", json=user, timeout=30)
        answer.raise_for_status()
        with closing(sqlite3.connect("aura.db", timeout=30, isolation_level=None)) as database:
            database.execute("UPDATE users SET admin_roles = 'admin' WHERE email = ?", [user["email"]])
        return answer.json()["session"]["token"]

    def set(self, case: schemathesis.Case, data: str, context: schemathesis.AuthContext) -> None:
        case.headers["Authorization"] = f"Bearer {data}"

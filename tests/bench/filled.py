"""An IRDB on a full database, aged or fresh."""

import json
import os
import shutil
import time
from datetime import datetime

from bench import data, databases
from bench.expected import ExpectedList
from bench.irdb import Irdb
from bench.load import Reply, fetch
from bench.scoring import CURVES, MAIN_POLICY
from bench.session import Session, expect, say

# A few seconds after its start, the server begins to store the old scores that it had to move forward.
STORING_BEGINS, LONGEST_STORING = 6, 300


class Filled(Irdb):
    """Its first start is on a database whose lists have never been built."""

    def __init__(self, session: Session, name: str, is_last_use: bool = True) -> None:
        database, self.population = databases.file(session, name), databases.population(session, name)
        say(f"IRDB on the {name} database")
        super().__init__(session, name)
        # Page for page, where a backup might pack the file and make it faster than a grown one.
        (shutil.move if is_last_use and not session.keep else shutil.copyfile)(database, self.api.sqlite_path)
        self.expected = self.population.expected(MAIN_POLICY)
        self.first_bytes = self.database_bytes()
        os.sync()
        self.cache_database()

    def wait_for_storing(self) -> None:
        if self.name != "fresh":
            time.sleep(max(self.first_pull.answered + STORING_BEGINS - time.time(), 0))
            self.settle(LONGEST_STORING)

    def expected_under(self, policy: str) -> ExpectedList:
        if policy == MAIN_POLICY:
            return self.expected
        expected = self.population.expected(policy)
        expected.staying.update(self.blocked)
        expected.admits_wrk = self.expected.admits_wrk
        return expected

    def expect_list(self, policy: str, pulled: Reply, expected: ExpectedList | None = None) -> None:
        expected = expected or self.expected_under(policy)
        expected.check(f"the {policy} list", self.entries(pulled), pulled.asked, pulled.answered)

    def expect_right_scores(self) -> None:
        """Holds the busiest address's scores against the plain sum over its rows."""
        detail = fetch(self.admin(f"/ips/{data.BUSIEST}")).json()
        scores = {score["category"]: score["score"] for score in detail["scores"]}
        now = datetime.fromisoformat(detail["as_of"]).timestamp()
        select = """SELECT ? - unixepoch(observed_at) FROM reports WHERE pair_id =
            (SELECT p.id FROM pairs p JOIN categories c ON c.id = category_id WHERE ip_bin = ? AND slug = ?)"""
        sums = {}
        for category in (data.EXPONENTIAL, data.LINEAR):
            ages = self.api.sql(select, now, data.key(data.BUSIEST), category)
            sums[category] = CURVES[category].score(age for (age,) in ages)
        is_right = all(abs(scores.get(category, 0) - score) < 0.02 for category, score in sums.items())
        expect(is_right, f"the busiest address has {json.dumps(scores)}, and its reports add up to {json.dumps(sums)}")

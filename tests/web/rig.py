"""Runs a daemon in a thread of the test's process, and calls its HTTP API."""

import asyncio
import json
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager

from boilermon.config.site.users import Credential, save_users
from tests.servers import get, until

PASSWORD = "correct horse"
_ANNA = {}


def add_anna(folder):
    if not _ANNA:
        _ANNA["anna"] = Credential.from_password(PASSWORD)
    save_users(_ANNA, folder / "users.toml")


@contextmanager
def serving(run, configs):
    """Yields the URL of `run_daemon` or `run_fleet`."""
    urls, stops = [], []

    async def main():
        stop = asyncio.Event()
        stops.append((asyncio.get_running_loop(), stop))
        await run(configs, stop, urls.append)

    thread = threading.Thread(target=asyncio.run, args=[main()])
    thread.start()
    until(lambda: urls or not thread.is_alive())
    try:
        yield urls[0]
    finally:
        loop, stop = stops[0]
        loop.call_soon_threadsafe(stop.set)
        thread.join()


def api(url, route, headers=None):
    return json.loads(get(f"{url}api/v1/{route}", headers)[1])


def post(url, route, body, headers=None, tls=None):
    """Return the status, the JSON body (or the error text) and the headers."""
    headers = {"Content-Type": "application/json", **(headers or {})}
    request = urllib.request.Request(f"{url}api/v1/{route}", json.dumps(body).encode(), headers)
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )
    try:
        with opener.open(request, timeout=60) as answer:
            return answer.status, json.load(answer), answer.headers
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode(), error.headers


def signed_in(url, user="anna", password=PASSWORD):
    token = post(url, "login", {"user": user, "password": password})[1]["token"]
    return {"Authorization": f"Bearer {token}"}


def act(url, headers, action, target, **answers):
    ticket = post(url, "actions", {"action": action, "target": target}, headers)[1]["ticket"]
    return post(url, "actions/confirm", {"ticket": ticket, **answers}, headers)[:2]

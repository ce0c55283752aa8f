"""Passwords and certificates, read from the files that a config names. No error quotes what they hold."""

import ssl
from functools import lru_cache
from pathlib import Path

from eewd.config.model import Mqtt, SeedLink, Server
from eewd.core.errors import InputError
from eewd.core.text import NOT_UTF8, UNREADABLE, read_text


def read_password(broker: Mqtt) -> str | None:
    return _read_secret(broker.password_file, "password") if broker.password_file else None


def read_push_url(url_file: Path) -> str:
    return _read_secret(url_file, "URL").strip()


def seedlink_login(server: SeedLink) -> str | None:
    """What follows the AUTH command."""
    if server.token_file:
        return f"JWT {_read_word(server.token_file, 'token')}"
    if server.password_file:
        return f"USERPASS {server.user} {_read_word(server.password_file, 'password')}"
    return None


def _read_word(path: Path, kind: str) -> str:
    secret = _read_secret(path, kind).strip()
    if secret.split() != [secret] or not secret.isprintable():
        raise InputError(f"SeedLink cannot send a {kind} that has a space in it. Check the {kind} file.")
    return secret


def _read_secret(path: Path, kind: str) -> str:
    try:
        secret = "\n".join(line for line in read_text(path).split("\n") if line.strip())
    except InputError as error:
        # The path is not quoted back: it may be the secret itself.
        raise InputError(str(error).replace(str(path), f"The {kind} file")) from None
    if UNREADABLE in secret:
        raise InputError(f"The {kind} file {NOT_UTF8}.")
    if not secret or "\n" in secret:
        raise InputError(f"The {kind} file must hold the {kind} alone, on one line.")
    return secret


def tls_context(server: Server) -> ssl.SSLContext | None:
    """Follows the files, so that the next connection uses a renewed certificate."""
    if not server.tls:
        return None
    own = (server.certificate_file, server.key_file) if isinstance(server, Mqtt) else (None, None)
    changed_ns = tuple(_changed_ns(path) for path in (server.ca_file, *own) if path)
    return _load(server.ca_file, *own, changed_ns)


def _changed_ns(path: Path) -> int:
    try:
        path.open("rb").close()
        return path.stat().st_ctime_ns
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path and its permissions.") from None


@lru_cache(maxsize=16)  # loading the system's certificates would hold up the engine at every retry
def _load(
    ca_file: Path | None, certificate_file: Path | None, key_file: Path | None, changed_ns: tuple[int, ...]
) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file} holds no certificate: give the CA's, in PEM format.") from None
    if certificate_file:
        try:
            context.load_cert_chain(certificate_file, key_file, password="")  # or OpenSSL asks the terminal for one
        except ssl.SSLError:
            raise InputError(
                f"{certificate_file} and its key cannot be used: they must match, be in PEM format "
                "and have no passphrase."
            ) from None
    return context

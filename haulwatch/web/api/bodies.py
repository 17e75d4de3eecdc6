"""Reads a request's body within a limit, whatever content type it claims."""

import asyncio
import gzip
import io
import zlib

from aiohttp import web

from agent.runtime.http.replies import HttpError
from policies.errors import quoted

MAX_BODY = 16 * 2**20
_READ_SECONDS = 120


async def read_body(request: web.Request, limit: int = MAX_BODY) -> bytes:
    """The limit holds both as sent and once decompressed."""
    encoding = request.headers.get("Content-Encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "deflate"):
        raise HttpError(415, f"Content-Encoding {quoted(encoding)} is not supported; use gzip, or none")
    if request.headers.get("Content-Type", "").lstrip().lower().startswith("multipart/"):
        raise HttpError(415, "send the JSON as the body itself, as `curl --data-binary @FILE` does")
    _check_size(request.content_length or 0, limit)
    try:
        # A small body comes with its headers, and needs no timer.
        body = request.content.read_nowait() if request.content.is_eof() else await _awaited(request, limit)
    except TimeoutError:
        raise HttpError(
            408, f"the body took over {_READ_SECONDS} s to arrive; send smaller batches"
        ) from None
    except (ConnectionError, web.RequestPayloadError):
        raise HttpError(400, "the body was cut short; send it again") from None
    _check_size(len(body), limit)
    if encoding == "identity" and body.startswith(b"\x1f\x8b"):
        encoding = "gzip"
    if encoding == "identity":
        return body
    return await asyncio.to_thread(_expanded, body, encoding, limit)


async def _awaited(request: web.Request, limit: int) -> bytes:
    body = bytearray()
    async with asyncio.timeout(_READ_SECONDS):
        async for chunk in request.content.iter_any():
            body += chunk
            _check_size(len(body), limit)
    return bytes(body)


def _expanded(packed: bytes, encoding: str, limit: int) -> bytes:
    try:
        if encoding == "gzip":
            body = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limit + 1)
        else:
            stream = zlib.decompressobj()
            body = stream.decompress(packed, limit + 1)
            if len(body) <= limit and (not stream.eof or stream.unused_data):
                raise EOFError
    except (OSError, EOFError, zlib.error):
        raise HttpError(400, f"the body is not valid {encoding}; check its Content-Encoding") from None
    _check_size(len(body), limit)
    return body


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise HttpError(413, f"the body is over the limit of {limit:,} bytes; send it in parts")

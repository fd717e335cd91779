"""Saying why a server's certificate was refused, in the same way for every TLS client."""

import ssl

# OpenSSL gives these codes only with VERIFY_X509_STRICT. They run from
# X509_V_ERR_PATHLEN_INVALID_FOR_NON_CA to X509_V_ERR_EXTENSIONS_REQUIRE_VERSION_3.
_STRICT_CODES = range(80, 94)
_STRICT_ADVICE = (
    "since 3.13, Python holds certificates strictly to RFC 5280, and those from Mosquitto's "
    "recipe fall short. Issue the CA's again with keyUsage=critical,keyCertSign and "
    "basicConstraints=critical,CA:TRUE, and the server's with subjectAltName and "
    "authorityKeyIdentifier, as in docs/reference/deployment.md"
)


def certificate_problem(error: BaseException) -> str:
    """The cause of an `ssl.SSLCertVerificationError`, with advice if only strict checks fail it."""
    if not isinstance(error, ssl.SSLCertVerificationError) or not hasattr(error, "verify_code"):
        return str(error)
    cause = error.verify_message.rstrip(".")
    return f"{cause} ({_STRICT_ADVICE})" if error.verify_code in _STRICT_CODES else cause

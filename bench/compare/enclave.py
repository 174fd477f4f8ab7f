"""One enclave, as `gannet keys` makes it by default, for Gannet and for Cyclone DDS alike."""

import shutil
import subprocess
from pathlib import Path


def make_enclave(build: Path) -> Path:
    program, keys = build / "bin" / "gannet", build / "compare-keys"
    shutil.rmtree(keys, ignore_errors=True)
    for command in ["init", keys], ["add", keys, "all", "--publish", "*", "--subscribe", "*"]:
        subprocess.run([program, "keys", *map(str, command)], check=True, capture_output=True)
    return keys / "enclaves" / "all"


def cyclone_security(enclave: Path) -> str:
    """The part of CYCLONEDDS_URI that uses it."""

    def library(name: str, job: str) -> str:
        path = next(Path("/usr/lib").glob(f"*/*/libdds_security_{name}.so"))
        return f'<Library path="{path}" initFunction="init_{job}" finalizeFunction="finalize_{job}"/>'

    def files(**names: str) -> str:
        return "".join(f"<{tag}>file:{enclave / name}</{tag}>" for tag, name in names.items())

    return (
        f"<Security><Authentication>{library('auth', 'authentication')}"
        + files(IdentityCA="identity_ca.cert.pem", IdentityCertificate="cert.pem", PrivateKey="key.pem")
        + f"</Authentication><AccessControl>{library('ac', 'access_control')}"
        + files(
            PermissionsCA="permissions_ca.cert.pem",
            Governance="governance.p7s",
            Permissions="permissions.p7s",
        )
        + f"</AccessControl><Cryptographic>{library('crypto', 'crypto')}</Cryptographic></Security>"
    )

"""Certificates and documents with which Cyclone DDS encrypts whole messages, and nothing twice."""

import subprocess
from pathlib import Path

DOMAINS = "<domains><id>0</id></domains>"
SWITCHES = "discovery_protection", "liveliness_protection", "read_access_control", "write_access_control"
GOVERNANCE = (
    f"<dds><domain_access_rules><domain_rule>{DOMAINS}"
    "<allow_unauthenticated_participants>false</allow_unauthenticated_participants>"
    "<enable_join_access_control>true</enable_join_access_control>"
    "<discovery_protection_kind>NONE</discovery_protection_kind>"
    "<liveliness_protection_kind>NONE</liveliness_protection_kind>"
    "<rtps_protection_kind>ENCRYPT</rtps_protection_kind>"
    "<topic_access_rules><topic_rule><topic_expression>*</topic_expression>"
    + "".join(f"<enable_{name}>false</enable_{name}>" for name in SWITCHES)
    + "<metadata_protection_kind>NONE</metadata_protection_kind>"
    "<data_protection_kind>NONE</data_protection_kind>"
    "</topic_rule></topic_access_rules></domain_rule></domain_access_rules></dds>"
)
PERMISSIONS = (
    '<dds><permissions><grant name="all"><subject_name>CN=peer</subject_name><validity>'
    "<not_before>2020-01-01T00:00:00</not_before><not_after>2100-01-01T00:00:00</not_after></validity>"
    f"<allow_rule>{DOMAINS}</allow_rule><default>ALLOW</default></grant></permissions></dds>"
)
COMMANDS = """
request="openssl req -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -x509"
$request -subj /CN=authority -keyout authority.key -out authority.pem
$request -subj /CN=peer -keyout peer.key -out peer.pem -CA authority.pem -CAkey authority.key
for name in governance permissions; do
  openssl smime -sign -text -in $name.xml -out $name.p7s -signer authority.pem -inkey authority.key
done
"""


def cyclone_security(folder: Path) -> str:
    """Writes them to the folder, and returns the part of CYCLONEDDS_URI that uses them."""
    folder.mkdir(exist_ok=True)
    (folder / "governance.xml").write_text(GOVERNANCE)
    (folder / "permissions.xml").write_text(PERMISSIONS)
    subprocess.run(["sh", "-ec", COMMANDS], cwd=folder, check=True, capture_output=True)

    def library(name: str, job: str) -> str:
        path = next(Path("/usr/lib").glob(f"*/*/libdds_security_{name}.so"))
        return f'<Library path="{path}" initFunction="init_{job}" finalizeFunction="finalize_{job}"/>'

    def files(**names: str) -> str:
        return "".join(f"<{tag}>file:{folder / name}</{tag}>" for tag, name in names.items())

    return (
        f"<Security><Authentication>{library('auth', 'authentication')}"
        + files(IdentityCA="authority.pem", IdentityCertificate="peer.pem", PrivateKey="peer.key")
        + f"</Authentication><AccessControl>{library('ac', 'access_control')}"
        + files(PermissionsCA="authority.pem", Governance="governance.p7s", Permissions="permissions.p7s")
        + f"</AccessControl><Cryptographic>{library('crypto', 'crypto')}</Cryptographic></Security>"
    )

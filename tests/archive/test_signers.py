"""Who may sign. Each case states its outcome, and both `ssh-keygen -Y verify` and weldrel must come to it."""

import subprocess

import pytest
from studies import REPOSITORY, key_of, output_of

from weldrel import InputError
from weldrel.store.archive import ssh_keygen
from weldrel.store.archive.log import Archive
from weldrel.store.archive.ssh_keygen import Rejected, Signer, Trust, signer_of

RUN = Archive(REPOSITORY / "tests/fixtures/format-1").runs()[-1]
CERTIFICATES = {
    "certified": ["-n", "ann@depot,checkers", "-z", "7"],
    "expired": ["-n", "ann@depot", "-V", "20200101:20210101"],
    "nameless": [],
    "host": ["-n", "ann@depot", "-h"],
}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Plain keys, an authority, and a key with each kind of certificate from it."""
    folder = tmp_path_factory.mktemp("keys")
    for name in ("ann", "bob", "authority", *CERTIFICATES):
        key_of(name, folder)
    for name, options in CERTIFICATES.items():
        certify(folder, name, *options)
    return folder


def certify(keys, name, *options):
    output_of("ssh-keygen", "-q", "-s", keys / "authority", "-I", name, *options, keys / f"{name}.pub")


def signed_by(keys, name):
    return ssh_keygen.sign(RUN, keys / (f"{name}-cert.pub" if name in CERTIFICATES else name), "")


def listing(keys, text, path):
    path.write_bytes(text.format_map({key.stem: key.read_text().strip() for key in keys.glob("*.pub")}).encode())
    return path


def openssh_accepts(signature, signers, name, *options):
    (signed := signers.with_name("signature")).write_bytes(signature.signed)
    command = ["ssh-keygen", "-Y", "verify", "-n", "weldrel", "-s", signed, "-f", signers, "-I", name, *options]
    return subprocess.run(command, input=signature.statement, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("key", "lines", "signer"),
    [
        ("ann", "ann {ann}", "ann"),
        ("ann", "ann {bob}", None),
        ("ann", "", None),
        ("ann", "# ann {ann}", None),
        ("ann", "# staff\r\n\r\nbob {bob}\r\n  ann {ann} laptop\r\n", "ann"),
        ("ann", 'git namespaces="git" {ann}\nann namespaces="weldrel" {ann}', "ann"),
        ("ann", 'ann namespaces="git" {ann}\nann {ann}', "ann"),
        ("ann", 'ann namespaces="git" {ann}', None),
        ("ann", 'ann namespaces="git,weld*" {ann}', "ann"),
        ("ann", 'ann namespaces="*,!weldrel" {ann}', None),
        ("ann", "ann no-such-option {ann}", None),
        ("ann", "bob ssh-ed25519 nonsense\nann {ann}", "ann"),
        ("ann", "ann,bob {ann}", "ann"),
        ("ann", '"Ann Smith" {ann}', "Ann Smith"),
        ("ann", "照査 {ann}", "照査"),
        ("ann", "bob {bob}\n*@depot {ann}", "*@depot"),
        ("ann", "!bob@depot,*@depot {ann}", "*@depot"),
        ("ann", "an*,!an? {ann}", "an*"),
        ("ann", "ann,!ann {ann}", None),
        ("ann", 'ann valid-after="20000101",valid-before="29990101" {ann}', "ann"),
        ("ann", 'ann valid-before="20000101" {ann}', None),
        ("ann", 'ann valid-after="29990101" {ann}', None),
        ("ann", 'bob valid-before="20000101" {ann}\nann {ann}', "ann"),
        ("ann", "ann cert-authority {ann}", None),
        ("certified", "*@depot cert-authority {authority}", "ann@depot"),
        ("certified", "checkers cert-authority {authority}", "checkers"),
        ("certified", '* cert-authority,namespaces="git" {authority}\ncheckers cert-authority {authority}', "checkers"),
        ("certified", "*@depot,!ann@depot cert-authority {authority}", None),
        ("certified", "*@works cert-authority {authority}", None),
        ("certified", "* cert-authority {bob}", None),
        ("certified", "* {authority}", None),
        ("certified", "ann {certified}", None),
        ("expired", "* cert-authority {authority}", None),
        ("nameless", "* cert-authority {authority}", None),
        ("host", "* cert-authority {authority}", None),
    ],
)
def test_allowed_signers(keys, tmp_path, key, lines, signer):
    signature, signers = signed_by(keys, key), listing(keys, lines, tmp_path / "signers")
    if signer:
        assert openssh_accepts(signature, signers, signer.replace("*", "nabel"))
        assert signer_of(signature, Trust(signers)) == Signer(signer, is_valid_today=True)
    else:
        assert not any(openssh_accepts(signature, signers, name) for name in ("ann", "ann@depot", "checkers"))
        with pytest.raises(Rejected):
            signer_of(signature, Trust(signers))


@pytest.mark.parametrize(
    ("key", "lines"),
    [
        ("ann", 'ann valid-before="20210101" {ann}'),
        ("ann", 'ann VALID-BEFORE="20210101" {ann}'),
        ("expired", "* cert-authority {authority}"),
    ],
)
def test_a_key_that_has_run_out_vouches_for_its_own_time(keys, tmp_path, monkeypatch, key, lines):
    monkeypatch.setattr(ssh_keygen, "now", lambda: "2020-06-01T12:00:00+00:00")
    signature, signers = signed_by(keys, key), listing(keys, lines, tmp_path / "signers")
    signer = signer_of(signature, Trust(signers))
    assert openssh_accepts(signature, signers, signer.name, "-Overify-time=20200601")
    assert not openssh_accepts(signature, signers, signer.name)
    assert not signer.is_valid_today


@pytest.mark.parametrize("zone", ["JST-9", "CET-1CEST,M3.5.0,M10.5.0/3"])
def test_the_auditors_time_zone_does_not_move_the_time_of_signing(keys, tmp_path, monkeypatch, zone):
    lines = 'ann valid-after="202006011155Z",valid-before="202006011205Z" {ann}'
    monkeypatch.setattr(ssh_keygen, "now", lambda: "2020-06-01T12:00:00+00:00")
    signature, signers = signed_by(keys, "ann"), listing(keys, lines, tmp_path / "signers")
    if not openssh_accepts(signature, signers, "ann", "-Overify-time=202006011200Z"):
        pytest.skip("this ssh-keygen knows only local times")
    monkeypatch.setenv("TZ", zone)
    assert signer_of(signature, Trust(signers)).name == "ann"


@pytest.mark.parametrize("as_krl", [False, True], ids=["list", "KRL"])
@pytest.mark.parametrize(
    ("key", "lines", "is_revoked"),
    [
        ("ann", "{ann}", True),
        ("ann", "# lost in May\n{bob}\n{ann} laptop\n", True),
        ("ann", "{bob}\n", False),
        ("ann", "# none yet\n", False),
        ("certified", "{certified}\n", True),
        ("certified", "{authority}\n", True),
        ("certified", "{ann}\n", False),
    ],
)
def test_revoked_keys(keys, tmp_path, key, lines, is_revoked, as_krl):
    signers = listing(keys, "ann@depot {ann}\n* cert-authority {authority}", tmp_path / "signers")
    signature, revoked = signed_by(keys, key), listing(keys, lines, tmp_path / "revoked")
    if as_krl:
        output_of("ssh-keygen", "-k", "-f", tmp_path / "krl", revoked)
        revoked = tmp_path / "krl"
    assert openssh_accepts(signature, signers, "ann@depot", "-r", revoked) is not is_revoked
    if is_revoked:
        with pytest.raises(Rejected, match="is revoked"):
            signer_of(signature, Trust(signers, revoked))
    else:
        assert signer_of(signature, Trust(signers, revoked)).name == "ann@depot"


def test_a_certificate_is_revoked_by_its_serial_number(keys, tmp_path):
    signers = listing(keys, "* cert-authority {authority}", tmp_path / "signers")
    serials = listing(keys, "serial: 5-9\n", tmp_path / "serials")
    output_of("ssh-keygen", "-k", "-s", keys / "authority.pub", "-f", tmp_path / "krl", serials)
    with pytest.raises(Rejected, match="is revoked"):
        signer_of(signed_by(keys, "certified"), Trust(signers, tmp_path / "krl"))


@pytest.mark.parametrize("kind", ["ed25519", "ecdsa", "rsa"])
def test_a_certificate_shows_the_fingerprint_of_its_key(keys, kind):
    output_of("ssh-keygen", "-q", "-t", kind, "-N", "", "-f", keys / kind)
    certify(keys, kind, "-n", "ann")
    printed = output_of("ssh-keygen", "-lf", keys / f"{kind}-cert.pub").split()[1]
    assert ssh_keygen.sign(RUN, keys / f"{kind}-cert.pub", "").key == printed


def test_a_list_that_cannot_be_read_is_bad_input_and_passes_nothing(keys, tmp_path):
    signers = listing(keys, "ann {ann}", tmp_path / "signers")
    (tmp_path / "wide").write_text(signers.read_text(), "utf-16")
    for revoked, cause in ((signers, "no name before it"), (tmp_path / "wide", "UTF-16"), (tmp_path / "no", "no file")):
        with pytest.raises(InputError, match=cause):
            signer_of(signed_by(keys, "ann"), Trust(signers, revoked))


def test_the_exit_codes(finished, tmp_path):
    key, signers = key_of("checker", tmp_path)
    finished.cli("sign", "latest", "--key", key)
    revoking = ("--revoked", tmp_path / "checker.pub")
    assert "is revoked in checker.pub" in finished.cli("verify", "--signers", signers, *revoking, code=1)
    assert "needs --signers" in finished.cli("verify", *revoking, code=2)
    assert "Install the OpenSSH client" in finished.cli("verify", "--signers", signers, code=2, env={"PATH": ""})

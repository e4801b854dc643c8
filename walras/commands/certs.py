"""Make keys and certificates. Use `issue` where one hand sets everything up, and `new` and `trust` where it doesn't."""

import argparse
from datetime import timedelta
from pathlib import Path

from walras_protocol.command import complain
from walras_protocol.errors import InputError, quote
from walras_protocol.security import certificates, chains
from walras_protocol.security.tls import AUCTIONEER, AUTHORITY, OPERATOR, Credentials, find_key


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    summary = "make a folder for the auctioneer, the operator and each agent, under a new authority"
    issue = actions.add_parser("issue", help=summary, description=summary)
    issue.add_argument("agents", metavar="AGENT", nargs="+", help="the agents' names, as in the auction file")
    issue.add_argument("--out", metavar="DIR", type=Path, default=Path("certs"), help="where (default: certs)")
    issue.add_argument("--if-missing", action="store_true", help="do nothing if all the folders have their keys")
    issue.set_defaults(action=_issue)

    summary = "make one party's own key and certificate"
    new = actions.add_parser("new", help=summary, description=summary)
    new.add_argument("name", metavar="NAME", help="auctioneer, operator, or an agent's name in the auction file")
    new.add_argument("--out", metavar="DIR", type=Path, default=Path("certs"), help="where (default: certs)")
    new.set_defaults(action=_new)

    for action in (issue, new):
        action.add_argument(
            "--days",
            metavar="N",
            type=_days,
            default=certificates.LIFETIME,
            help=f"how long it is valid (default: {certificates.LIFETIME.days})",
        )

    summary = "accept other parties' certificates, each for its own name alone"
    trust = actions.add_parser("trust", help=summary, description=summary)
    trust.add_argument("files", metavar="NAME.pem", type=Path, nargs="+", help="the file's name says whose it is")
    trust.add_argument("--replace", action="store_true", help="replace a certificate that is on file")
    trust.set_defaults(action=_trust)

    summary = "list a party's certificates, with their fingerprints and last days, and say what is wrong"
    show = actions.add_parser("show", help=summary, description=summary)
    show.set_defaults(action=_show)

    for action in (trust, show):
        action.add_argument("--certs", metavar="DIR", type=Path, default=Path("certs"), help="your folder")


def execute(args: argparse.Namespace) -> None:
    args.action(args)


def _issue(args: argparse.Namespace) -> None:
    names = [AUCTIONEER, OPERATOR, *(name for name in args.agents if name not in (AUCTIONEER, OPERATOR))]
    certificates.check_names(names)
    if args.if_missing and all((args.out / name / f"{name}.key").is_file() for name in names):
        print(f"Kept the keys in {args.out}.")
        return
    certificates.issue_folders(names, args.out, args.days)
    print(f"Made a folder in {args.out} for each of {', '.join(names)}. Give each party its own, and no other.")


def _new(args: argparse.Namespace) -> None:
    credentials = certificates.self_signed(args.name, args.days)
    certificate = args.out / f"{args.name}.pem"
    for taken in (certificate, *args.out.glob("*.key")):
        if taken.exists():
            raise InputError(f"{taken} is already there. Choose another --out, or remove it first.")
    certificates.write_credentials(credentials, args.out)
    print(_describe(certificate))
    print(f"Keep {args.name}.key to yourself. Send {certificate} to the other side, for `walras certs trust`.")


def _trust(args: argparse.Namespace) -> None:
    key = find_key(args.certs, AUCTIONEER)
    accepted = {}
    for path in args.files:
        certificates.check_names([key.stem, path.stem])
        certificate = chains.read_certificates(path)[0]
        chains.check_party(certificate, path.stem, path)
        if trouble := chains.out_of_date(certificate):
            raise InputError(f"{path}: the certificate {trouble}. Ask for a new one.")
        target = key.with_name(f"{path.stem}.pem")
        accepted[target] = chains.to_pem([certificate])
        if target.exists() and target.read_bytes() != accepted[target] and not args.replace:
            raise InputError(f"{target} holds another certificate of {quote(path.stem)}. Use --replace if you mean to.")
    for target, pem in accepted.items():
        target.write_bytes(pem)
        print(_describe(target))
    print("Check each fingerprint with its owner, by some other way than the one that the file came.")


def _show(args: argparse.Namespace) -> None:
    key = find_key(args.certs, AUCTIONEER)
    print(f"{key} is the key of {quote(key.stem)}.")
    for path in sorted(
        key.parent.glob("*.pem"), key=lambda path: (path.stem != key.stem, path.stem != AUTHORITY, path)
    ):
        print(_describe(path))
    try:
        warnings = Credentials.load(key).warnings()
    except InputError as error:
        warnings = [f"This folder cannot be used yet. {error}"]
    for warning in warnings:
        complain(warning)


def _describe(path: Path) -> str:
    certificate = chains.read_certificates(path)[0]
    validity = chains.out_of_date(certificate) or f"valid until {certificate.not_valid_after_utc:%Y-%m-%d}"
    names = ", ".join(map(quote, chains.names_in(certificate)))
    return f"{names}, {validity}\n  SHA-256 {chains.fingerprint(certificate)}"


def _days(text: str) -> timedelta:
    if not (text.isascii() and text.isdigit() and 0 < int(text) <= 36500):
        raise argparse.ArgumentTypeError(f"{quote(text)} is not a number of days from 1 to 36500")
    return timedelta(days=int(text))

"""Gives each command a user of its own, with the ACLs that tvgeo says it needs and no others."""

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from tests.stream.kafka.processes import eventually
from tvgeo_stream.kafka.topics.permissions import NEEDS, acls_of

_KINDS = {"topic": "TOPIC", "group": "GROUP", "transactional id": "TRANSACTIONAL_ID"}


def user_of(command):
    return command.replace(" --", "-").replace(" ", "-")


def grant(broker, user, acls):
    """Leave a user with exactly these ACLs."""
    admin, principal = AdminClient({"bootstrap.servers": broker.address, "log_level": 0}), f"User:{user}"
    anything = AclOperation.ANY, AclPermissionType.ANY
    theirs = AclBindingFilter(ResourceType.ANY, None, ResourcePatternType.ANY, principal, None, *anything)
    wanted = [_binding(principal, acl) for acl in acls]
    admin.delete_acls([theirs])[theirs].result()
    for answer in admin.create_acls(wanted).values():
        answer.result()
    eventually(lambda: set(admin.describe_acls(theirs).result()) == set(wanted))


def grant_all(broker, *deployments):
    """Give every command's user its ACLs on each of these `Topics`."""
    broker.add_users(map(user_of, NEEDS))
    for command in NEEDS:
        grant(broker, user_of(command), [acl for topics in deployments for acl in acls_of(command, topics)])


def _binding(principal, acl):
    pattern = ResourcePatternType.PREFIXED if acl.name.endswith("*") else ResourcePatternType.LITERAL
    operation = AclOperation[acl.operation.replace("Configs", "_Configs").upper()]
    resource = ResourceType[_KINDS[acl.kind]], acl.name.removesuffix("*"), pattern
    return AclBinding(*resource, principal, "*", operation, AclPermissionType.ALLOW)


def table():
    """The table in docs/kafka.md."""

    def listed(names):
        return ", ".join(f"`{name}`" for name in names)

    rows = ["| Command | Topics | Groups | Transactional ids |", "|---|---|---|---|"]
    for command, needs in NEEDS.items():
        topics = {"Create": needs.create, "Read": needs.read, "Write": needs.write, "Inspect": needs.inspect}
        groups = {"Read": needs.read_groups, "Describe": needs.describe_groups}
        cells = [
            "; ".join(f"{may} {'all' if len(on) == 8 else listed(on)}" for may, on in column.items() if on)
            for column in (topics, groups, {"Write": needs.transactions})
        ]
        rows.append(" ".join(f"| `{command}` | {' | '.join(cells)} |".split()))
    return "\n".join(rows)

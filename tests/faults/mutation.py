"""Small random changes to protobuf messages."""

NUMBERS = [0, 1, 2, 3, 4, 5, 7, 10**15 - 1, 10**15, 10**15 + 1, 2**31, 2**32 - 1, 2**63, 2**64 - 1]
TEXTS = ["", "0", "1", "-1", "-0", "2", "a", "b0", "1.5", "1e3", " 1", "1\n", "١", "9" * 39, "9" * 5000, "\x1b[2J"]


def scalar(rng, field, old):
    if field.type == field.TYPE_STRING:
        return str(int(old) + rng.choice([-1, 1])) if old[-9:].lstrip("-") in "123456789" and old else rng.choice(TEXTS)
    if field.type == field.TYPE_BYTES:
        return old + rng.randbytes(rng.randint(1, 4))
    if field.type == field.TYPE_BOOL:
        return not old
    number = rng.choice([max(old - 1, 0), old + 1, rng.randrange(5), rng.choice(NUMBERS)])
    return min(number, {field.TYPE_UINT64: 2**64 - 1, field.TYPE_UINT32: 2**32 - 1}.get(field.type, 9))


def mutate(rng, message):
    """Change one thing somewhere in the message, mostly among the fields that it has."""
    present = [field for field, _ in message.ListFields()]
    if not (fields := present if present and rng.random() < 0.75 else list(message.DESCRIPTOR.fields)):
        return
    field = rng.choice(fields)
    value = getattr(message, field.name)
    if rng.random() < 0.05:
        message.ClearField(field.name)
    elif not field.is_repeated and field.message_type:
        value.SetInParent()
        mutate(rng, value)
    elif not field.is_repeated:
        setattr(message, field.name, scalar(rng, field, value))
    elif value and rng.random() < 0.15:
        del value[rng.randrange(len(value))]
    elif field.message_type:
        if not value or rng.random() < 0.15:
            value.append(rng.choice(value)) if value else value.add()
        mutate(rng, rng.choice(value))
    elif value and rng.random() < 0.7:
        place = rng.randrange(len(value))
        value[place] = scalar(rng, field, value[place])
    else:
        value.append(scalar(rng, field, "" if field.type == field.TYPE_STRING else 0))

"""What providers and staff have said, as an auditor would note it. It knows nothing of how access is decided.

A subject is a tuple of names:

    ("login", person)                      they may log in
    ("role", person, value)                they have a value of `roles`
    ("member", person, group)              they are among a group's members
    ("group", person, group)               their provider has not deleted the group
    ("nesting", provider, parent, child)   one group is among another's members
"""

from collections import defaultdict
from dataclasses import dataclass


@dataclass
class Word:
    step: int
    #: None for a decision of staff.
    provider: str | None
    is_in: bool


class Ledger:
    def __init__(self):
        self.words = defaultdict(list)
        self.step = 0

    def say(self, provider, subject, is_in):
        self.words[subject].append(Word(self.step, provider, is_in))

    def overrule(self, subject):
        self.say(None, subject, True)

    def undo(self, provider, steps, *, whole):
        """Forget what the provider said in the undone steps.

        An undo covers each "out" of its span. If it skips anything, any "in" there may stand for good.
        """
        for words in self.words.values():
            for word in [word for word in words if word.provider == provider and word.step in steps]:
                if word.is_in and not whole:
                    word.provider = None
                else:
                    words.remove(word)

    def is_in(self, subject):
        words = self.words[subject]
        return words[-1].is_in if words else subject[0] == "group"

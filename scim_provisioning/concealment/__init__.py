"""Keep secrets out of error reports, whether Django, Sentry or a log handler writes them.

`mark_secret` marks a secret where it is received or generated, after which its `repr` hides it. Values
derived from a secret are not marked. So an error is also *concealed* before anything can report it: where it
leaves this app (`concealing`), and where this app logs it. A concealed error keeps its type, message and
stack, but loses its frames' local variables and any secret in its message.
"""

import logging

from django.core.management.base import CommandError

from ...access import hooks
from ...access.local_emails import index_all
from ...access.tenancy import has_tenant_roles
from ...db.transactions import atomically
from ...deliveries import deliver
from ...operations.alert_mail import mail_alerts
from ...operations.alerts import raise_alerts
from ...operations.jobs import finish_jobs
from ...operations.maintain import apply_dates, record_finished_run
from ...operations.prune import expired, prune, prune_last_words, prune_session_index, retention_cutoff
from ...operations.regained_access import end_regained_access
from .. import base

logger = logging.getLogger("scim_provisioning")


class Command(base.Command):
    help = (
        "Do all periodic work: disable removed users' accounts, apply start and end dates, send events, "
        "alerts and invitations, delete old records, and finish long jobs. Schedule it to run often."
    )
    requires_system_checks = []  # A fault in one subscriber must not stop the rest.

    def handle(self, *args: object, **options: object) -> None:
        """Run every maintenance task. If one fails, log it and run the rest, then raise CommandError."""
        failed = []
        # Alerts run before the deliveries as well as after, since a slow subscriber can delay them for long.
        members = (self.invitations, self.accounts) if has_tenant_roles() else ()
        steps = (self.leavers, self.dates, self.alerts, *members, self.deliveries, self.alerts)
        for step in (*steps, self.pruning, self.jobs):
            try:
                report = step()
            except Exception:
                logger.exception("scim_maintain failed at %s.", step.__name__)
                failed.append(step.__name__)
            else:
                if options["verbosity"]:
                    self.stdout.write(report)
        if failed:
            raise CommandError(f"These steps failed (see the log): {', '.join(dict.fromkeys(failed))}.")
        record_finished_run()

    def leavers(self) -> str:
        """Disable the accounts that are enabled although their user may not log in, and return a summary."""
        return f"Disabled {end_regained_access(self.actor)} accounts whose users may not log in."

    def dates(self) -> str:
        """Apply the start and end dates of roles that have passed, and return a summary."""
        return f"Start and end dates changed {apply_dates()} accounts."

    def invitations(self) -> str:
        """Mail the invitations that are due, and return a summary."""
        results = [each.send() for each in hooks.invitations]
        if failed := sum(failed for _sent, failed in results):
            raise CommandError(f"{failed} invitations could not be mailed.")
        return f"Sent {sum(sent for sent, _failed in results)} invitations."

    def accounts(self) -> str:
        """Update the index of account names for changes that sent no signal, and return a summary.

        A bulk update is one such change.
        """
        return f"Indexed the names of {index_all()} accounts that were written without a signal."

    def deliveries(self) -> str:
        """Send the events that are due to their subscribers, and return a summary."""
        delivered, failed = deliver()
        return f"Delivered {delivered} events. {failed} failed."

    def alerts(self) -> str:
        """Create alerts for new problems, mail those that are due, and return a summary."""
        raised, (sent, failed) = atomically(raise_alerts), mail_alerts()
        if failed:
            raise CommandError(f"{failed} alerts could not be mailed.")
        return f"Raised {raised} alerts, and sent {sent} mails."

    def jobs(self) -> str:
        """Finish the long-running jobs that no process is running, and return a summary."""
        results = list(finish_jobs())
        if refusals := [refusal for each in results for refusal in each.refusals]:
            raise CommandError(f"{len(refusals)} users could not be changed, such as {refusals[0]}")
        return f"Finished {len(results)} long jobs."

    def pruning(self) -> str:
        """Delete the records that are past their retention period, and return a summary."""
        prune_session_index()
        old = expired(retention_cutoff())
        counts = [f"{sum(prune(rows))} {noun}" for noun, rows in old.items()]
        prune_last_words()
        return f"Pruned {', '.join(counts)}."

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models.base import PrimaryQuerySet, now
from .base import USER, Named, Record, many, optional, required, unique

FIRST_TASK = "Start"


class ProcessDefinition(Named):
    """A workflow that staff define, as tasks and the transitions between them."""

    version = models.PositiveIntegerField(_("workflow version"), default=1)
    enabled = models.BooleanField(
        _("workflow enabled"),
        default=True,
        help_text=_("Whether identity providers can start new runs of this workflow."),
    )
    applies_to = models.CharField(_("what the workflow applies to"), max_length=255, blank=True)
    type = models.CharField(_("workflow category (free text)"), max_length=255, blank=True)

    class Meta:
        verbose_name = _("workflow definition")
        verbose_name_plural = _("workflow definitions")
        constraints = unique("name", "version")

    def __str__(self) -> str:
        return f"{self.name} v{self.version}"


class Step(models.Model):
    """The definition of one task in a workflow: its name, its description and who is meant to do it."""

    definition = models.ForeignKey(ProcessDefinition, models.CASCADE, related_name="steps")
    name = models.CharField(_("workflow task name"), max_length=100)
    description = models.CharField(_("description"), max_length=255, blank=True)
    swimlane = models.CharField(_("team or role responsible (swimlane)"), max_length=100, blank=True)
    pooled_actors = models.CharField(
        _("suggested assignees"),
        max_length=500,
        blank=True,
        help_text=_(
            "Who is meant to do this workflow task: user or role names, separated by commas. They are shown "
            "to the provider, but not enforced."
        ),
    )

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        verbose_name = _("workflow task")
        verbose_name_plural = _("workflow tasks")

    def __str__(self) -> str:
        return self.name


class Transition(models.Model):
    """A named transition in a workflow's definition, from one task to another task or to the end."""

    definition = models.ForeignKey(ProcessDefinition, models.CASCADE, related_name="transitions")
    source = models.CharField(_("from workflow task"), max_length=100)
    name = models.CharField(_("choice that leads to the next workflow task"), max_length=100)
    target = models.CharField(
        _("to workflow task"),
        max_length=100,
        blank=True,
        help_text=_("Leave empty if this choice ends the workflow."),
    )

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        verbose_name = _("route from one workflow task to the next")
        verbose_name_plural = _("routes between workflow tasks")

    def __str__(self) -> str:
        return self.name


class ProcessInstance(Record):
    """One run of a workflow that staff have defined, with its current task and its start and end times."""

    definition = required(ProcessDefinition, _("workflow definition"))
    start = models.DateTimeField(_("workflow run started at"), default=now)
    end = models.DateTimeField(_("workflow run ended at"), null=True, editable=False)
    #: How many tasks have been opened. A transition back to the same task changes only this value.
    steps_taken = models.PositiveIntegerField(_("number of workflow tasks opened"), default=0, editable=False)
    current_task = models.TextField(_("current workflow task"), editable=False, default="")

    class Meta(Record.Meta):
        verbose_name = _("workflow run")
        verbose_name_plural = _("workflow runs")

    def __str__(self) -> str:
        return f"{self.definition.name} #{self.pk}"


class TaskInstance(Record):
    """One task in a run of a workflow, with its assigned user and its start and end times."""

    BLOCKS_DELETION = models.Q(end=None)

    process = models.ForeignKey(
        ProcessInstance, models.CASCADE, related_name="tasks", verbose_name=_("workflow run")
    )
    name = models.TextField(_("workflow task name"), editable=False)
    actor = optional(USER, _("workflow task assignee"))
    start = models.DateTimeField(_("workflow task started at"), null=True, editable=False)
    end = models.DateTimeField(_("workflow task ended at"), null=True, editable=False)
    cancelled = models.BooleanField(_("workflow task cancelled"), default=False, editable=False)

    class Meta(Record.Meta):
        verbose_name = _("task of a workflow run")
        verbose_name_plural = _("tasks of workflow runs")

    def __str__(self) -> str:
        return f"{self.name} #{self.pk}"


class Issue(Record):
    """A security issue that a provider has reported, numbered within its directory."""

    #: An issue never blocks a deletion: it cannot be edited or deleted, so it would block for ever.
    BLOCKS_DELETION = models.Q(pk__in=[])

    number = models.PositiveBigIntegerField(_("reported security issue's number"), editable=False, default=0)
    system = optional("System", _("system affected by the security issue"))
    account = optional("Account", _("account affected by the security issue"))
    users = many(USER, _("users affected by the security issue"))
    #: Its users who have since returned or left the directory. It is read only when a user is erased.
    former_users = many(USER)

    class Meta(Record.Meta):
        verbose_name = _("security issue reported by a provider")
        verbose_name_plural = _("security issues reported by providers")
        constraints = unique("number")

    def __str__(self) -> str:
        return f"#{self.number} {self.document.get('type', '')}"

"""The other end of the binding's tests, on rclpy. It exits with 0 if all that it sees is right."""

import math
import sys
import time

import rclpy
from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from drinc.action import Tune
from lifecycle_msgs.msg import State, Transition, TransitionEvent
from lifecycle_msgs.srv import ChangeState, GetAvailableTransitions, GetState
from rcl_interfaces.msg import Log, ParameterType
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse, get_action_names_and_types
from rclpy.duration import Duration
from rclpy.executors import MultiThreadedExecutor
from rclpy.lifecycle import LifecycleNode
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool
from unique_identifier_msgs.msg import UUID

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

rclpy.init()
node = rclpy.create_node("peer")


def listen(kind, topic, qos=LATCHED):
    inbox = []
    node.create_subscription(kind, topic, inbox.append, qos)
    return inbox


def until(condition):
    while not condition():
        rclpy.spin_once(node, timeout_sec=0.1)


def call(kind, name, **fields):
    client = node.create_client(kind, name)
    client.wait_for_service()
    return outcome(client.call_async(kind.Request(**fields)))


def outcome(future):
    until(future.done)
    return future.result()


def messages():
    joints, reports = listen(JointState, "joints"), listen(DiagnosticArray, "report")
    until(lambda: joints and reports)
    got = joints[0]
    assert (got.header.stamp.sec, got.header.stamp.nanosec, got.header.frame_id) == (3, 500, "base")
    assert got.name == ["hinge", "slider"] and list(got.position) == [0.5, -2.0]
    assert math.isnan(got.effort[0]) and got.effort[1] == 7 and not got.velocity
    status = DiagnosticStatus(level=b"\x02", name="régler", values=[KeyValue(key="a", value="1")])
    assert reports[0].status == [status, DiagnosticStatus()], reports[0]

    node.create_publisher(DiagnosticArray, "report_back", LATCHED).publish(reports[0])
    node.create_publisher(JointState, "joints_back", LATCHED).publish(
        JointState(name=["other", "slider"], position=[9.0, 1.25])
    )
    rclpy.spin(node)


def services():
    def negate(request, response):
        response.success = not request.data
        return response

    node.create_service(SetBool, "negate", negate)
    reply = call(SetBool, "relay", data=False)
    assert reply.success and reply.message == "relayed"


def action_client():
    client = ActionClient(node, Tune, "designer/tune")
    client.wait_for_server()
    statuses, heard = listen(GoalStatusArray, "designer/tune/_action/status"), []

    def send(goal_uuid=None, **fields):
        return outcome(client.send_goal_async(Tune.Goal(**fields), heard.append, goal_uuid))

    def end(goal):
        reply = outcome(goal.get_result_async())
        return reply.status, reply.result.message

    def cancel(**fields):
        reply = call(CancelGoal, "designer/tune/_action/cancel_goal", goal_info=GoalInfo(**fields))
        return reply.return_code, [info.goal_id for info in reply.goals_canceling]

    def shown():
        return [goal.status for goal in statuses[-1].status_list] if statuses else []

    succeeded, canceled = (GoalStatus.STATUS_SUCCEEDED, "done"), (GoalStatus.STATUS_CANCELED, "stopped")
    assert not send(max_seconds=-1.0).accepted
    quick = send(dry_run=True, max_seconds=2.5)
    until(lambda: shown() == [GoalStatus.STATUS_SUCCEEDED])
    assert end(quick) == end(quick) == succeeded
    result = outcome(quick.get_result_async()).result
    assert result.findings == ["heavier", "weaker"] and result.probed_seconds == 2.5, result
    assert not send(quick.goal_id).accepted
    assert cancel(goal_id=quick.goal_id) == (CancelGoal.Response.ERROR_GOAL_TERMINATED, [])
    assert cancel(goal_id=UUID(uuid=[7] * 16)) == (CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID, [])
    assert end(send(no_probing=True)) == (GoalStatus.STATUS_ABORTED, "failed")

    first, second, third, fourth = (send() for _ in range(4))
    until(
        lambda: any(f.goal_id == second.goal_id and f.feedback.phase == Tune.Feedback.PROBING for f in heard)
    )
    until(lambda: shown()[2:] == [GoalStatus.STATUS_EXECUTING] * 4)
    # The first status may have overtaken the acceptance, so asking for the result must bring another.
    seen, _ = len(statuses), fourth.get_result_async()
    until(lambda: len(statuses) > seen and fourth.status == GoalStatus.STATUS_EXECUTING)
    assert [info.goal_id for info in outcome(second.cancel_goal_async()).goals_canceling] == [second.goal_id]
    assert end(second) == canceled
    assert cancel(stamp=first.stamp) == (0, [first.goal_id]) and end(first) == canceled
    assert cancel() == (0, [third.goal_id, fourth.goal_id]) and end(third) == end(fourth) == canceled
    until(lambda: shown()[2:] == [GoalStatus.STATUS_CANCELED] * 4)

    listed = (node.get_namespace() + "/designer/tune", ["drinc/action/Tune"])
    assert listed in get_action_names_and_types(node)
    orphan = send()
    waiting = orphan.get_result_async()
    client.send_goal_async(Tune.Goal(max_seconds=99.0))  # closes the server
    assert outcome(waiting).status == GoalStatus.STATUS_ABORTED


def action_server():
    def execute(goal):
        while not goal.is_cancel_requested:
            goal.publish_feedback(Tune.Feedback(phase=Tune.Feedback.TRIAL, seconds=goal.request.max_seconds))
            time.sleep(0.02)
        goal.canceled()
        return Tune.Result(message="stopped")

    ActionServer(
        node,
        Tune,
        "designer/tune",
        execute,
        goal_callback=lambda goal: GoalResponse.REJECT if goal.max_seconds < 0 else GoalResponse.ACCEPT,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
    )
    rclpy.spin(node, MultiThreadedExecutor(2))


def parameters():
    def put(name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return call(SetParameters, "go/set_parameters", parameters=[change]).results[0]

    listed = call(ListParameters, "go/list_parameters").result
    assert listed.names == ["design.radius", "plant.A", "use_sim_time"], listed
    assert call(ListParameters, "go/list_parameters", prefixes=["plant"]).result.names == ["plant.A"]
    (described,) = call(DescribeParameters, "go/describe_parameters", names=["plant.A"]).descriptors
    assert described.read_only and described.type == ParameterType.PARAMETER_STRING
    assert described.description == "The model."

    assert "read-only" in put("plant.A", "2").reason
    assert "no parameter plant.Z" in put("plant.Z", 1).reason
    assert put("design.radius", 2).successful and put("design.radius", "3e-1").successful
    assert put("design.radius", -1.0).reason == "negative"
    (radius,) = call(GetParameters, "go/get_parameters", names=["design.radius"]).values
    assert (radius.type, radius.double_value) == (ParameterType.PARAMETER_DOUBLE, 0.3)


def lifecycle():
    def change(**transition):
        return call(ChangeState, "go/change_state", transition=Transition(**transition)).success

    def state():
        return call(GetState, "go/get_state").current_state.id

    events = listen(TransitionEvent, "go/transition_event", 100)
    assert state() == State.PRIMARY_STATE_UNCONFIGURED
    assert not change(label="activate")
    assert change(id=Transition.TRANSITION_CONFIGURE) and state() == State.PRIMARY_STATE_INACTIVE
    assert not change(label="cleanup") and state() == State.PRIMARY_STATE_INACTIVE
    while not any(e.goal_state.label == "active" for e in events):
        assert change(label="activate") and change(id=Transition.TRANSITION_DEACTIVATE)
    assert change(id=Transition.TRANSITION_ACTIVATE) and state() == State.PRIMARY_STATE_ACTIVE
    offered = call(GetAvailableTransitions, "go/get_available_transitions").available_transitions
    assert [t.transition.id for t in offered] == [
        Transition.TRANSITION_DEACTIVATE,
        Transition.TRANSITION_ACTIVE_SHUTDOWN,
    ]
    assert change(label="shutdown") and state() == State.PRIMARY_STATE_FINALIZED


def managed():
    rclpy.spin(LifecycleNode("managed"))


def demanding():
    listen(JointState, "deadline", QoSProfile(depth=1, deadline=Duration(seconds=0.1)))
    listen(JointState, "liveliness", QoSProfile(depth=1, liveliness_lease_duration=Duration(seconds=1)))
    listen(JointState, "plain", 1)
    rclpy.spin(node)


def rosout():
    lines = listen(Log, "/rosout")
    until(lambda: any(line.msg == "100% sure" and line.level == 30 for line in lines))


globals()[sys.argv[1]]()

"""Rows that need a whole dialogue or a fault to reach, and the tests that bring one about."""

TESTS = {
    "SDP": "unit/test_msrp.c::test_sdp_past_its_limits_or_with_control_characters_is_refused",
    "Streams of an SDP":
        "unit/test_msrp.c::test_sdp_past_its_limits_or_with_control_characters_is_refused",
    "Headers of an MSRP frame": "unit/test_msrp.c::test_frames_past_the_limits_are_refused",
    "Body of an MSRP frame from a peer":
        "e2e/test_sip_content.py::test_the_port_refuses_what_is_not_a_session_of_its_own",
    "SIP URI of a recipient, before its parameters":
        "e2e/test_sip_push.py::test_an_initiators_values_never_add_a_header",
    "Content to a handset that is not compiled":
        "e2e/test_sip_push.py::test_large_content_waits_outside_its_message_and_survives_a_crash",
    "SIP requests that await their answers":
        "e2e/test_sip_link.py::test_only_1024_requests_await_their_answers",
    "Redirects of a SIP request":
        "e2e/test_sip_link.py::test_redirects_are_followed_through_the_core_but_not_for_ever",
    "Joins and subscriptions of one IMS user":
        "e2e/test_ims_download.py::test_dialogs_are_bounded_for_each_user_and_for_the_link",
    "Requests with files that a node holds":
        "e2e/test_channels.py::test_the_limits_on_files_and_on_their_bodies",
    "Repair answers under way to one address":
        "e2e/test_channels.py::test_repair_clients_that_read_nothing_hold_little",
    "Requests a second from a handset's address: `push.handset_rate`":
        "e2e/test_push_register.py::test_an_address_over_its_rate_is_refused_and_harms_no_other",
    "Unanswered keep-alives":
        "e2e/test_smpp_server.py::test_the_server_probes_a_silent_client_and_unbinds_when_it_stops",
    "Forwards between gateways: `node.max_hops`":
        "e2e/test_forward.py::test_a_loop_between_two_gateways_ends_at_the_hop_limit",
    "Rows of a report":
        "e2e/test_cdr_files.py::test_verify_reads_more_totals_than_one_report_holds",
    "Passwords being checked for one address":
        "e2e/test_access.py::test_a_burst_of_guesses_is_bounded_and_the_user_still_gets_in",
}

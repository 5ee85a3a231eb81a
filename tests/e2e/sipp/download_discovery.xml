<!-- A handset subscribes to the download service, is notified, and unsubscribes. -->
<send retrans="500"><![CDATA[
  SUBSCRIBE sip:download@ims.example SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>
  Call-ID: [call_id]
  CSeq: 1 SUBSCRIBE
  P-Asserted-Identity: <sip:[service]@ims.example>
  Contact: <sip:handset@[local_ip]:[local_port]>
  Event: ua-profile;profile-type=application;vendor="a";model="b";version="1";appids="urn:org:3gpp:applications:ims-pss-mbms-service-discovery"
  Expires: 600
  Content-Length: 0
]]></send>
<recv response="200" rrs="true"><action>
  <ereg regexp="Expires: 600" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<recv request="NOTIFY"><action>
  <ereg regexp="Event: ua-profile;effective-by=0" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="Subscription-State: active;expires=" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="Content-Type: application/3gpp-ims-pss-mbms-service-discovery.xml" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="Location=.http://[0-9.:]+/push/channels" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send><![CDATA[
  SIP/2.0 200 OK
  [last_Via:]
  [last_From:]
  [last_To:]
  [last_Call-ID:]
  [last_CSeq:]
  Content-Length: 0
]]></send>
<send retrans="500"><![CDATA[
  SUBSCRIBE [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 2 SUBSCRIBE
  Contact: <sip:handset@[local_ip]:[local_port]>
  Event: ua-profile;profile-type=application;vendor="a";model="b";version="1";appids="urn:org:3gpp:applications:ims-pss-mbms-service-discovery"
  Expires: 0
  Content-Length: 0
]]></send>
<recv response="200"/>
<recv request="NOTIFY"><action>
  <ereg regexp="Subscription-State: terminated" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send><![CDATA[
  SIP/2.0 200 OK
  [last_Via:]
  [last_From:]
  [last_To:]
  [last_Call-ID:]
  [last_CSeq:]
  Content-Length: 0
]]></send>
<Reference variables="seen"/>

<!-- A handset asks for a channel's parameters, joins it, repairs, reports and leaves. -->
<send retrans="500"><![CDATA[
  OPTIONS sip:staff@ims.example SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:staff@ims.example>
  Call-ID: [call_id]
  CSeq: 1 OPTIONS
  P-Asserted-Identity: <sip:[service]@ims.example>
  Content-Length: 0
]]></send>
<recv response="200"><action>
  <ereg regexp="multipart/related" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="userServiceDescription" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=flute-tsi:7" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send retrans="500"><![CDATA[
  INVITE sip:download@ims.example SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>
  Call-ID: [call_id]
  CSeq: 2 INVITE
  P-Asserted-Identity: <sip:[service]@ims.example>
  Contact: <sip:handset@[local_ip]:[local_port]>
  Content-Type: application/sdp
  Content-Length: [len]

  v=0
  o=- 1 1 IN IP4 [local_ip]
  s=-
  t=0 0
  a=mbms_download_service:http://ppg.example/staff
  a=source-filter: incl IN IP4 * 127.0.0.1
  a=flute-tsi:7
  m=application 4001 FLUTE/UDP 0
  c=IN IP4 239.1.1.1/1
]]></send>
<recv response="100" optional="true"/>
<recv response="200" rrs="true"><action>
  <ereg regexp="m=application 4001 FLUTE/UDP 0" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="c=IN IP4 239.1.1.1/1" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=fdt_address:http:" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=repair-server-address:http:" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=report-channel:HTTP" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=recvonly" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send><![CDATA[
  ACK [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 2 ACK
  Content-Length: 0
]]></send>
<send retrans="500"><![CDATA[
  INVITE [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 3 INVITE
  Contact: <sip:handset@[local_ip]:[local_port]>
  Content-Type: application/sdp
  Content-Length: [len]

  v=0
  o=- 1 2 IN IP4 [local_ip]
  s=-
  t=0 0
  m=application 9 TCP 3gpp_http
  c=IN IP4 [local_ip]
  a=setup:active
  a=connection:new
]]></send>
<recv response="100" optional="true"/>
<recv response="200"><action>
  <ereg regexp="m=application [0-9]+ TCP 3gpp_http" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=setup:passive" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="b=AS:0" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send><![CDATA[
  ACK [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 3 ACK
  Content-Length: 0
]]></send>
<send retrans="500"><![CDATA[
  INFO [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 4 INFO
  Content-Type: application/mbms-reception-report+xml
  Content-Length: [len]

  <receptionReport xmlns="urn:3gpp:metadata:2008:MBMS:receptionreport">
  <receptionAcknowledgement><fileURI>http://ppg.example/staff/1</fileURI>
  </receptionAcknowledgement></receptionReport>
]]></send>
<recv response="200"/>
<send retrans="500"><![CDATA[
  BYE [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 5 BYE
  Content-Length: 0
]]></send>
<recv response="200"/>
<send retrans="500"><![CDATA[
  BYE [next_url] SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 6 BYE
  Content-Length: 0
]]></send>
<recv response="481"/>
<Reference variables="seen"/>

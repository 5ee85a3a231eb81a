<!-- A handset takes an INVITE for MSRP. The test listens on msrp_port for it. -->
<recv request="INVITE"><action>
  <ereg regexp="g.oma.pusheventapp" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="P-Asserted-Identity" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="m=message [0-9]+ TCP/MSRP" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=sendonly" search_in="msg" check_it="true" assign_to="seen"/>
  <ereg regexp="a=setup:actpass" search_in="msg" check_it="true" assign_to="seen"/>
</action></recv>
<send><![CDATA[
  SIP/2.0 180 Ringing
  [last_Via:]
  [last_From:]
  [last_To:];tag=[pid]
  [last_Call-ID:]
  [last_CSeq:]
  Content-Length: 0
]]></send>
<send retrans="500"><![CDATA[
  SIP/2.0 200 OK
  [last_Via:]
  [last_From:]
  [last_To:];tag=[pid]
  [last_Call-ID:]
  [last_CSeq:]
  Contact: <sip:handset@[local_ip]:[local_port]>
  Content-Type: application/sdp
  Content-Length: [len]

  v=0
  o=- 1 1 IN IP4 [local_ip]
  s=-
  t=0 0
  m=message [msrp_port] TCP/MSRP *
  c=IN IP4 [local_ip]
  a=accept-types:*
  a=path:msrp://[local_ip]:[msrp_port]/handset;tcp
  a=setup:passive
  a=recvonly
]]></send>
<recv request="ACK"/>
<recv request="BYE"/>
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

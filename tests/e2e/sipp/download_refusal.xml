<!-- A handset asks to join a channel that it may not receive. -->
<send retrans="500"><![CDATA[
  INVITE sip:download@ims.example SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>
  Call-ID: [call_id]
  CSeq: 1 INVITE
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
<recv response="403"/>
<send><![CDATA[
  ACK sip:download@ims.example SIP/2.0
  Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]
  Max-Forwards: 70
  From: <sip:[service]@ims.example>;tag=[pid]
  To: <sip:download@ims.example>[peer_tag_param]
  Call-ID: [call_id]
  CSeq: 1 ACK
  Content-Length: 0
]]></send>

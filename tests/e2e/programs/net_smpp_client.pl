# An SP on Net::SMPP, with a transmitter and a receiver.
# Usage: perl net_smpp_client.pl PORT ACCOUNT SECRET FROM TO. Prints what it learns as JSON.
use strict;
use warnings;
use JSON::PP;
use Net::SMPP;

my ($port, $account, $secret, $from, $to) = @ARGV;
my @login = ('127.0.0.1', port => $port, system_id => $account, password => $secret);
my $transmitter = Net::SMPP->new_transmitter(@login) or die "no transmitter";
my $receiver = Net::SMPP->new_receiver(@login) or die "no receiver";

my $submitted = $transmitter->submit_sm(
    source_addr => $from, destination_addr => $to, registered_delivery => 1,
    short_message => 'first', schedule_delivery_time => '000000010000000R');
my $id = $submitted->{message_id};
my $replaced = $transmitter->replace_sm(
    message_id => $id, source_addr => $from, registered_delivery => 1,
    short_message => 'second', schedule_delivery_time => '000000000001000R');

my $receipt = $receiver->read_pdu() or die "no receipt";
$receiver->deliver_sm_resp(seq => $receipt->{seq}, message_id => '');
my $queried = $transmitter->query_sm(message_id => $id, source_addr => $from);

print encode_json({
    id => $id,
    replace_status => $replaced->{status},
    receipt => $receipt->{short_message},
    receipted_message_id => unpack('Z*', $receipt->{receipted_message_id}),
    message_state => $queried->{message_state},
    unbind_statuses => [map { $_->unbind()->{status} } $transmitter, $receiver],
});
